export type Child = Node | string | false | undefined;

/** Strings become text nodes, and the page has no other way to show data, so a payload can never be markup. */
export function h<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  className = '',
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const element = document.createElement(tag);
  if (className) element.className = className;
  element.append(...children.filter((child) => child !== false && child !== undefined));
  return element;
}

export function byId<Kind extends HTMLElement>(id: string): Kind {
  return document.getElementById(id) as Kind;
}

/** Replaces only the children that have changed, so that a refresh takes no focus or selection from the others. */
export function show(id: string, children: Node[], whenEmpty = ''): void {
  const parent = byId(id);
  const wanted = children.length > 0 || !whenEmpty ? children : [h('p', 'quiet', whenEmpty)];
  for (const [index, child] of wanted.entries()) {
    const shown = parent.childNodes[index];
    if (!shown) parent.append(child);
    else if (!shown.isEqualNode(child)) shown.replaceWith(child);
  }
  while (parent.childNodes.length > wanted.length) parent.lastChild?.remove();
}

/** A button that asks the daemon for an operation. One listener on the page handles them all. */
export function action(label: string, operation: string, input: object): HTMLButtonElement {
  const button = h('button', '', label);
  button.dataset.operation = operation;
  button.dataset.input = JSON.stringify(input);
  return button;
}

const CHART_POINTS = 60;

/** A small chart whose newest sample is at the right. */
export function chart(samples: readonly number[] = []): SVGElement {
  const svg = document.createElementNS('http://www.w3.org/2000/svg', 'svg');
  const line = document.createElementNS(svg.namespaceURI, 'polyline');
  const peak = Math.max(...samples, Number.MIN_VALUE);
  const points = samples.map(
    (sample, index) => `${CHART_POINTS - samples.length + index},${19 - (sample / peak) * 18}`,
  );
  line.setAttribute('points', points.join(' '));
  svg.setAttribute('viewBox', `0 0 ${CHART_POINTS - 1} 20`);
  svg.setAttribute('preserveAspectRatio', 'none');
  svg.setAttribute('aria-hidden', 'true');
  svg.append(line);
  return svg;
}
