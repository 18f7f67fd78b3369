/**
 * Finds the element marked data-part="name".
 * @template {Element} [T=HTMLElement]
 * @param {ParentNode} root
 * @param {string} name
 * @param {new () => T} [type]
 * @returns {T}
 */
export declare function part<T extends Element = HTMLElement>(root: ParentNode, name: string, type?: new () => T): T;
/**
 * Sets an element's text and attributes. An attribute that is false is removed.
 * @param {Element} element
 * @param {{text?: string} & Record<string, string | boolean | undefined>} values
 */
export declare function set(element: Element, { text, ...attributes }: {
    text?: string;
} & Record<string, string | boolean | undefined>): void;
/**
 * Sends what is typed into a form's field "text". The text stays there until the server has taken it.
 * @param {HTMLFormElement} form
 * @param {(action: Promise<unknown>) => void} attempt
 * @param {(text: string) => Promise<unknown>} send
 */
export declare function bindComposer(form: HTMLFormElement, attempt: (action: Promise<unknown>) => void, send: (text: string) => Promise<unknown>): void;
/** A checkbox that has been clicked would keep the focus, and take the Space that was meant for talking. */
export declare function freeSpaceKey(): void;
/**
 * A list with one element for each item, stamped from the template inside its container.
 * @template T
 */
export declare class List<T> {
    #private;
    /**
     * @param {HTMLElement} container
     * @param {(item: T) => string} key
     * @param {(element: HTMLElement, current: () => T) => (item: T) => void} bind
     *   Sets up a new element, and returns the function that updates it.
     */
    constructor(container: HTMLElement, key: (item: T) => string, bind: (element: HTMLElement, current: () => T) => (item: T) => void);
    /** @param {T[]} items */
    show(items: T[]): void;
}
