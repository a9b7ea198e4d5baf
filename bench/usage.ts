// What a program costs, from Linux's /proc.
import fs from 'node:fs';
import path from 'node:path';

export interface Usage {
  cpuSeconds: number;
  residentMib: number;
  peakMib: number;
}

const TICKS_PER_SECOND = 100;

/** Empty if the process has just ended. */
function readProc(pid: string, name: string): string {
  try {
    return fs.readFileSync(`/proc/${pid}/${name}`, 'utf8');
  } catch {
    return '';
  }
}

function processes(): { pid: string; parent: string | undefined; ticks: number }[] {
  const pids = fs.readdirSync('/proc').filter((name) => /^\d+$/.test(name));
  return pids.map((pid) => {
    const stat = readProc(pid, 'stat');
    const afterName = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
    const [parent, userTicks, systemTicks] = [afterName[1], afterName[11], afterName[12]];
    return { pid, parent, ticks: Number(userTicks) + Number(systemTicks) };
  });
}

/** The sum over a process and its descendants, so that a Python child counts too. */
export function usageOf(root: number): Usage {
  const all = processes();
  const family = new Set(all.filter(({ pid }) => pid === `${root}`));
  const usage = { cpuSeconds: 0, residentMib: 0, peakMib: 0 };
  for (const { pid, ticks } of family) {
    for (const child of all.filter(({ parent }) => parent === pid)) family.add(child);
    const status = readProc(pid, 'status');
    usage.cpuSeconds += ticks / TICKS_PER_SECOND;
    usage.residentMib += Number(/VmRSS:\s+(\d+)/.exec(status)?.[1] ?? 0) / 1024;
    usage.peakMib += Number(/VmHWM:\s+(\d+)/.exec(status)?.[1] ?? 0) / 1024;
  }
  return usage;
}

export function folderMib(folder: string): number {
  const names = fs.readdirSync(folder, { recursive: true, encoding: 'utf8' });
  const sizes = names.map((name) => fs.statSync(path.join(folder, name), { throwIfNoEntry: false })?.size ?? 0);
  return sizes.reduce((sum, size) => sum + size, 0) / 2 ** 20;
}
