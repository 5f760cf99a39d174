-- All tenants draw from it, so a stream over several needs only one position. It must cache no
-- values: a position that is drawn later has to be higher.
CREATE SEQUENCE task_feed_position CACHE 1;
SELECT setval('task_feed_position', max(position)) FROM task_feed;

-- A task's events stay in order only if they all wait under one lock.
UPDATE task_feed_pending SET tenant_id = tasks.tenant_id
FROM tasks WHERE tasks.id = task_id AND task_feed_pending.tenant_id = 0;
