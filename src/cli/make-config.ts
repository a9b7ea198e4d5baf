// `mqttwarn make-config`
import { EXIT, printPackageFile } from './shared.js';

export async function run(): Promise<number> {
  printPackageFile('mqttwarn.ini.example');
  return EXIT.ok;
}
