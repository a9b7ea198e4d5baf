import path from 'node:path';
import { compileMustacheFile } from './mustache.js';
import { type Template, TemplateFile, type TemplateOptions } from './template-file.js';

export type { Template } from './template-file.js';

/**
 * Compiles a Jinja template, or a Mustache one if its name says so. What it includes is found from `fileName`. A
 * mistake in it is a warning, and makes `render` throw.
 */
export async function compileTemplate(
  source: string,
  fileName: string,
  options: TemplateOptions = {},
): Promise<Template> {
  const file = new TemplateFile(source, fileName);
  if (path.extname(fileName).toLowerCase() === '.mustache') return compileMustacheFile(file);
  const { compileJinja } = await import('./jinja/library.js');
  return compileJinja(file, options);
}

/** A Mustache template that is written in place. */
export function compileMustache(source: string): Template {
  return compileMustacheFile(new TemplateFile(source));
}
