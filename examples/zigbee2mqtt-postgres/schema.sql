-- Each column is filled from the key of the same name, and stays NULL for a device that does not report it.
-- A column for a further key, such as `pressure`, can be added while mqttwarn runs.
CREATE TABLE readings (
    _dtiso      timestamptz NOT NULL, -- when the message arrived
    device      text NOT NULL,        -- from the topic
    temperature real,
    humidity    real,
    contact     boolean,
    battery     smallint,
    linkquality smallint,
    payload     jsonb NOT NULL        -- the whole message
);

CREATE INDEX ON readings (device, _dtiso);
