import { LIMITS } from '../../src/station/limits.js';
import type { Menu } from '../../src/station/view.js';
import { button, html } from '../shared/dom.js';
import { request } from './api.js';
import { complaint, form, notices, onChange, type Part, put } from './parts.js';

/** A group of checkboxes. What was changed stays so when the menu is drawn again. */
function checkboxes(title: string, ticked: boolean) {
  const changed = new Map<string, boolean>();
  const list = html('div', { class: 'choices' });
  const boxes = () => [...list.querySelectorAll('input')];
  const tickAll = (checked: boolean) => () => {
    for (const box of boxes()) if (box.checked !== checked) box.click();
  };
  const all = ticked && html('p', {}, button({}, tickAll(true), 'All'), ' ', button({}, tickAll(false), 'None'));
  const element = html('fieldset', {}, html('legend', {}, title), list, all);
  return {
    element,
    picked: () => boxes().flatMap((box) => (box.checked ? box.value : [])),
    offer(options: [value: string, name: string, more?: string][]) {
      const labels = options.map(([value, name, more]) => {
        const box = html('input', { type: 'checkbox', value });
        box.checked = changed.get(value) ?? ticked;
        box.addEventListener('change', () => changed.set(value, box.checked));
        return html('label', {}, box, html('span', {}, name, more && html('span', { class: 'muted' }, ` ${more}`)));
      });
      put(list, ...labels);
      element.hidden = labels.length === 0;
    },
  };
}

/** Picking what to run, and confirming it. */
export function startForm(): Part {
  let menu: Menu = { ports: [], files: [], tags: [], cautions: [] };
  const serial = html('input', {
    id: 'serial',
    maxlength: LIMITS.serialLength,
    spellcheck: 'false',
    autocapitalize: 'off',
  });
  const [files, tags] = [checkboxes('Files', true), checkboxes('Only tests with one of these tags', false)];
  const summary = html('summary', {});
  const refusal = complaint();
  // The focus goes to the panel and not to its button, so that a scanner's second Enter confirms nothing.
  const confirmation = html('section', {
    id: 'confirm',
    class: 'panel',
    tabindex: -1,
    'aria-label': 'Confirm the start',
  });
  const picking = form(
    { class: 'panel', 'aria-label': 'Start a run' },
    ask,
    html('label', { for: 'serial' }, "The unit's serial number"),
    html('div', { class: 'row' }, serial, html('button', { class: 'primary' }, 'Start')),
    refusal.element,
    html('details', {}, summary, files.element, tags.element),
  );
  const element = html('div', { id: 'start', hidden: '' }, picking, confirmation);

  function describe(): string {
    const [picked, all, tagged] = [files.picked().length, menu.files.length, tags.picked()];
    const which = picked === all ? `All files (${all})` : `${picked} of ${all} files`;
    return `${which}${tagged.length > 0 ? `, only tests tagged ${tagged.join(' or ')}` : ''}`;
  }

  function ask(): void {
    const [ids, tagged] = [files.picked(), tags.picked()];
    if (ids.length === 0) return void refusal.attempt(Promise.reject(new Error('Pick at least one file.')));
    const unit = serial.value.trim();
    const start = {
      serial: unit || undefined,
      files: ids.length < menu.files.length ? ids : undefined,
      tags: tagged.length > 0 ? tagged : undefined,
    };
    const go = button({ class: 'primary' }, () => void send(start, go), 'The machine is clear: run');
    put(
      confirmation,
      html('h2', {}, 'The machine may move. Is it clear?'),
      html('p', {}, 'Keep hands and tools away from the axes, the spindle and the coolant.'),
      html('p', { class: 'large' }, unit ? `Unit ${unit}` : html('span', { class: 'doubt' }, 'No serial number')),
      html('p', {}, `${describe()}${menu.ports.length > 0 ? `, on ${menu.ports.join(', ')}` : ''}.`),
      ...notices('doubt', menu.cautions),
      html('div', { class: 'row' }, go, button({}, pick, 'Cancel')),
    );
    [picking.hidden, confirmation.hidden] = [true, false];
    confirmation.focus();
  }

  async function send(start: object, pressed: HTMLButtonElement): Promise<void> {
    pressed.disabled = true;
    // The next unit must not get this one's number.
    if (await refusal.attempt(request('runs', start))) serial.value = '';
    pick();
  }

  function pick(): void {
    [picking.hidden, confirmation.hidden] = [false, true];
    serial.focus({ preventScroll: true });
    // The next scan replaces it.
    serial.select();
  }

  const summarize = () => put(summary, `To run: ${describe()}`);
  picking.addEventListener('change', summarize);
  confirmation.addEventListener('keydown', ({ key }) => key === 'Escape' && pick());
  const offer = onChange((offered: Menu) => {
    menu = offered;
    files.offer(menu.files.map(({ id, name, tests }) => [id, name, `(${tests})`]));
    tags.offer(menu.tags.map((tag) => [tag, tag]));
    summarize();
  });
  const open = onChange((isOpen: boolean) => {
    element.hidden = !isOpen;
    pick();
  });

  return {
    element,
    show({ menu, run }, you) {
      offer(menu);
      open(you.role === 'operator' && (run?.status ?? 'ended') === 'ended');
    },
  };
}
