export type Area = 'localStorage' | 'sessionStorage';
/** @typedef {'localStorage' | 'sessionStorage'} Area */
/**
 * @template T
 * @param {Area} area
 * @param {string} key
 * @param {T} fallback
 * @returns {T}
 */
export declare function load<T>(area: Area, key: string, fallback: T): T;
/**
 * @param {Area} area
 * @param {string} key
 */
export declare function remove(area: Area, key: string): void;
/**
 * @param {Area} area
 * @param {string} key
 * @param {unknown} value
 */
export declare function save(area: Area, key: string, value: unknown): void;
