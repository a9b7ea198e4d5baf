/** `TZ` as the process got it, which applies again when a reload removes `timezone`. */
export const SYSTEM_ZONE = process.env.TZ;

export function useTimeZone(zone = SYSTEM_ZONE): void {
  if (zone === undefined) delete process.env.TZ;
  else process.env.TZ = zone;
}
