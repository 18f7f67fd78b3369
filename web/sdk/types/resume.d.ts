export type Handover = {
    key?: string;
    since?: number;
};
/** @typedef {{key?: string, since?: number}} Handover */
/**
 * Takes what the tab's last page left for this one, and leaves the same for the next.
 * It is in storage only between two pages, as a copy of the tab gets a copy of its storage
 * and would take the connection from the original.
 * @param {string} name
 * @param {() => Handover} leave
 * @param {AbortSignal} closed
 * @returns {Handover}
 */
export declare function handOverAtReload(name: string, leave: () => Handover, closed: AbortSignal): Handover;
