// The options that mqttwarn knows. To it, any other is the user's own.
import { settingsSchema } from './settings-schema.js';

export const MQTTWARN_RULE_OPTIONS: readonly string[] =
  'topic targets qos filter datamap alldata format template title image priority timeout notify_only_on_timeout'.split(
    ' ',
  );

const MQTTWARN_SETTINGS = `hostname port username password clientid protocol cleansession skipretained lwt lwt_alive
  lwt_dead status_publish status_topic tls ca_certs certfile keyfile tls_insecure tls_version logformat logfile loglevel
  filteredmessagesloglevel launch functions`.split(/\s+/);

/** The options of `[defaults]` that mqttwarn does not have. */
export const NEW_SETTINGS: readonly string[] = Object.keys(settingsSchema.shape).filter(
  (name) => !MQTTWARN_SETTINGS.includes(name),
);
