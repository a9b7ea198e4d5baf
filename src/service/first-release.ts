/** The services of release 1.0. The list never grows: what is added later must not change a configuration's meaning. */
const FIRST_RELEASE: ReadonlySet<string> = new Set(
  `alexa-notify-me amqp apns apprise_api apprise_multi apprise_single asterisk autoremote azure_iot bark carbon
  celery chromecast dbus desktopnotify discord dnsupdate emoncms execute fbchat file freeswitch gchat gotify gss2
  hangbot hassio http icinga2 ifttt influxdb ionic irccat linuxnotify log mailgun matrix mattermost mqtt
  mqtt_filter mqttpub mysql mysql_dynamic mysql_remap mythtv nats nctalk nntp noop nsca ntfy osxsay pagerduty
  pastebinpub pipe postgres prowl pushbullet pushover pushsafer redispub rocket rrdtool sendgrid sendmail serial
  signal slack slixmpp smtp sns sqlite sqlite_json2cols sqlite_timestamp ssh syslog telegram thingspeak tootpaste
  twilio twitter webhook websocket whatsapp workflows xbmc xmpp zabbix zulip`.split(/\s+/),
);

/** Whether a configuration may be older than this built-in service, and so may mean something else by its name. */
export function isLaterService(name: string): boolean {
  return !FIRST_RELEASE.has(name);
}
