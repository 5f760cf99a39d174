-- The `solutions` and `privileges` that a user had when their groups last made them a supervisor.
ALTER TABLE sso_identities ADD narrowing jsonb;
