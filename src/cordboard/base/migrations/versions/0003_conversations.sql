-- routing -----------------------------------------------------------------------------------------

-- The state for each media type. Null means that `state` holds for all.
ALTER TABLE presence ADD COLUMN readiness jsonb;

-- A row counts only while its task is held for this reason: a supervisor may resume it.
CREATE TABLE workbin_items (
    task_id bigint PRIMARY KEY REFERENCES tasks ON DELETE CASCADE,
    user_id integer NOT NULL REFERENCES users,
    workbin text NOT NULL,
    reason text NOT NULL
);
CREATE INDEX workbins_of_user ON workbin_items (user_id, workbin);

-- conversations -----------------------------------------------------------------------------------

-- Whoever adds an event locks this row, so events commit in the order of their index.
CREATE TABLE chats (
    task_id bigint PRIMARY KEY REFERENCES tasks ON DELETE CASCADE,
    channel_id integer NOT NULL REFERENCES channels,
    -- Forbids one key for two chats. The key itself is never stored.
    key_digest bytea NOT NULL UNIQUE,
    parties jsonb NOT NULL,  -- those who are there now
    invitations jsonb NOT NULL,
    guest_ids integer[] NOT NULL,  -- agents who are invited or there, and do not hold the task
    last_party integer NOT NULL,
    last_index integer NOT NULL,
    active_at timestamptz NOT NULL,
    alerted_at timestamptz,
    wake_at timestamptz,  -- the earliest of its timers
    drop_at timestamptz NOT NULL,  -- when a silent client counts as gone
    ended_at timestamptz,
    -- Forbids a timer or a guest in a chat that has ended.
    CHECK (ended_at IS NULL OR (wake_at IS NULL AND guest_ids = '{}'))
) WITH (fillfactor = 70);
CREATE INDEX open_chats ON chats (task_id) WHERE ended_at IS NULL;
CREATE INDEX chats_with_guests ON chats (task_id) WHERE guest_ids <> '{}';

CREATE TABLE chat_events (
    task_id bigint NOT NULL REFERENCES chats ON DELETE CASCADE,
    index integer NOT NULL,
    at timestamptz NOT NULL,
    kind text NOT NULL,
    party jsonb NOT NULL,
    text text,
    message_type text,
    data jsonb NOT NULL,
    for_agents boolean NOT NULL,
    -- Forbids two events at one position.
    PRIMARY KEY (task_id, index)
);

CREATE TABLE mails (
    id bigint PRIMARY KEY,  -- from task_ids: a mail that makes a task shares its id
    channel_id integer NOT NULL REFERENCES channels,
    thread_id bigint NOT NULL,  -- the id of the first mail
    task_id bigint REFERENCES tasks ON DELETE CASCADE,  -- the one it made, or answers
    -- Forbids a state that nothing would move on.
    state text NOT NULL
        CHECK (state IN ('received', 'draft', 'sending', 'sent', 'failed', 'canceled')),
    author_id integer REFERENCES users,
    at timestamptz NOT NULL,
    message_id text NOT NULL,
    parents text[] NOT NULL,  -- the message ids that it follows, oldest first
    sender text NOT NULL,
    reply_to text,
    recipients text[] NOT NULL,
    cc text[] NOT NULL,
    bcc text[] NOT NULL,
    subject text NOT NULL,
    text text NOT NULL,
    html text,
    data jsonb NOT NULL,
    problem text,  -- why it has not left
    fingerprint bytea,
    -- Forbids taking a mail in twice, as after a crash before the mailbox was told.
    UNIQUE (channel_id, fingerprint),
    -- Forbids outgoing mail that nobody answers for.
    CHECK ((state = 'received') = (author_id IS NULL))
);
CREATE INDEX mails_by_message_id ON mails (message_id);
CREATE INDEX mails_in_thread ON mails (thread_id);
CREATE INDEX mails_of_task ON mails (task_id);
CREATE INDEX mails_unsent ON mails (author_id) WHERE state IN ('draft', 'sending', 'failed');

CREATE TABLE files (
    id text PRIMARY KEY,
    chat_id bigint REFERENCES chats ON DELETE CASCADE,
    mail_id bigint REFERENCES mails ON DELETE CASCADE,
    name text NOT NULL,
    size integer NOT NULL,
    is_customers boolean NOT NULL,
    for_agents boolean NOT NULL,
    downloads integer NOT NULL DEFAULT 0,  -- by the customer
    content bytea,  -- null once deleted
    -- Forbids a file of no conversation, or of two.
    CHECK ((chat_id IS NULL) <> (mail_id IS NULL))
);
CREATE INDEX files_of_chat ON files (chat_id) WHERE chat_id IS NOT NULL;
CREATE INDEX files_of_mail ON files (mail_id) WHERE mail_id IS NOT NULL;

-- The tasks that an open media service made: its public door reaches no others.
CREATE TABLE open_media (
    task_id bigint PRIMARY KEY REFERENCES tasks ON DELETE CASCADE,
    channel_id integer NOT NULL REFERENCES channels,
    data jsonb NOT NULL  -- what the client has said, which is all that it may read back
);
