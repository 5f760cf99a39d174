import { iwd } from "./api.js";

export const settings = await iwd("GET", "/user_settings");

// The server writes times in the user's zone, so only their parts are put in another order.
export function formatTime(text, pattern = settings.date_time_format) {
  const [, yyyy, MM, dd, HH, mm, ss, Z] = /(\d+)-(\d+)-(\d+)T(\d+):(\d+):(\d+)[.\d]*(.*)/.exec(
    text,
  );
  const hh = String(HH % 12 || 12).padStart(2, "0");
  const parts = { yyyy, yy: yyyy.slice(2), MM, dd, HH, hh, mm, ss, Z, a: HH < 12 ? "AM" : "PM" };
  return pattern.replace(/yyyy|yy|MM|dd|HH|hh|mm|ss|Z|a/g, (token) => parts[token]);
}

// The page's own, else the user's, else the browser's.
const zone = document.getElementById("main").dataset.zone || settings.timezone.value || undefined;

export const zoneName = () =>
  new Intl.DateTimeFormat([], { timeZone: zone }).resolvedOptions().timeZone;

// Explanations name their times in UTC.
export const withLocalTimes = (text, timeZone = zone) =>
  text.replace(/\d{4}-\d\d-\d\dT[\d:.]+Z/g, (utc) => {
    const moment = new Date(utc);
    if (Number.isNaN(moment.getTime())) return utc;
    const wall = moment.toLocaleString("sv-SE", { timeZone }).replace(" ", "T");
    const minutes = Math.round((new Date(`${wall}Z`) - moment) / 60_000);
    const size = new Date(Math.abs(minutes) * 60_000).toISOString().slice(11, 16);
    return formatTime(wall + (minutes ? `${minutes < 0 ? "-" : "+"}${size}` : "Z"));
  });

export function formatSpan(ms) {
  const minutes = Math.floor(Math.abs(ms) / 60_000);
  if (minutes < 1) return `${Math.floor(Math.abs(ms) / 1000)}s`;
  if (minutes < 60) return `${minutes}m`;
  const hours = Math.floor(minutes / 60);
  return hours < 48 ? `${hours}h ${minutes % 60}m` : `${Math.floor(hours / 24)}d`;
}
