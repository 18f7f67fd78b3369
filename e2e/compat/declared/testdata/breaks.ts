// Lost<Old, New, Path> is the union of the paths at which a value of type New
// fails code that was written for Old. It is never if there is none.
//
// Plain assignability would not do. It refuses any two copies of a class with
// private fields, and a new word in a union. It lets an optional field go.

type Primitive = string | number | boolean | null | undefined;
type Platform = Date | URL | AbortSignal | Node;
type Widened<T> = T extends string ? string : T;
type Unless<Holds, Path> = [Holds] extends [true] ? never : Path;
type Assignable<From, To> = [From] extends [To] ? true : false;
type IsUnion<T, All = T> = T extends unknown ? ([All] extends [T] ? false : true) : never;

/** The members that a type adds to those that the browser gives it. */
type Own<T> = Exclude<keyof T & string,
  T extends HTMLElement ? keyof HTMLElement : T extends EventTarget ? keyof EventTarget : never>;

/** The fields of an argument, if it is an object. */
type Fields<T> = T extends Primitive ? never : keyof T & string;

/** Every old argument is still taken, and so is each of its fields. */
type LostArguments<Old extends unknown[], New extends unknown[], Path extends string> =
  | Unless<Assignable<(...args: New) => void, (...args: Old) => void>, `${Path}(arguments)`>
  | {[I in keyof Old]-?: I extends keyof New ? `${Path}(${Exclude<Fields<Old[I]>, Fields<New[I]>>})` : `${Path}(arguments)`}[number];

type LostMembers<Old, New, Path extends string, Depth extends unknown[]> =
  {[K in Own<Old>]: K extends keyof New ? Lost<Old[K], New[K], `${Path}.${K}`, Depth> : `${Path}.${K}`}[Own<Old>];

type LostObject<Old, New, Path extends string, Depth extends unknown[]> =
  Old extends abstract new (...args: infer A) => infer I
    ? New extends abstract new (...args: infer B) => infer J ? LostArguments<A, B, Path> | Lost<I, J, Path, Depth> : Path
  : Old extends (...args: infer A) => infer R
    ? New extends (...args: infer B) => infer S ? LostArguments<A, B, Path> | Lost<R, S, `${Path}()`, Depth> : Path
  : Old extends Promise<infer V> ? New extends Promise<infer W> ? Lost<V, W, Path, Depth> : Path
  : Old extends Map<infer K, infer V> ? New extends Map<K, infer W> ? Lost<V, W, `${Path}[]`, Depth> : Path
  : Old extends (infer V)[] ? New extends (infer W)[] ? Lost<V, W, `${Path}[]`, Depth> : Path
  : Old extends HTMLElement ? Unless<Assignable<New, HTMLElement>, Path> | LostMembers<Old, New, Path, Depth>
  : Old extends Platform ? Unless<Assignable<New, Old>, Path>
  : Old extends EventTarget ? Unless<Assignable<New, EventTarget>, Path> | LostMembers<Old, New, Path, Depth>
  : LostMembers<Old, New, Path, Depth>;

/** Each old alternative needs one new alternative that loses nothing of it. */
type LostAlternatives<Old, New, Path extends string, Depth extends unknown[]> =
  Old extends unknown
    ? true extends (New extends unknown ? Assignable<LostObject<Old, New, Path, Depth>, never> : never) ? never : Path
    : never;

type LostObjects<Old, New, Path extends string, Depth extends unknown[]> =
  [Old] extends [never] ? Unless<Assignable<New, never>, Path>
  : false extends IsUnion<New> ? LostObject<Old, New, Path, Depth> : LostAlternatives<Old, New, Path, Depth>;

/** A union of words may gain words. It may not lose one, or gain another kind of value, such as null. */
type LostPrimitives<Old, New, Path> = Unless<Assignable<Old, New> | Assignable<New, Widened<Old>>, Path>;

export type Lost<Old, New, Path extends string, Depth extends unknown[] = []> =
  Depth['length'] extends 9 ? never // types may lead to themselves
  : unknown extends Old ? never
  : 0 extends 1 & New ? never
  : [Old] extends [void] ? never
  : LostPrimitives<Extract<Old, Primitive>, Extract<New, Primitive>, Path>
    | LostObjects<Exclude<Old, Primitive>, Exclude<New, Primitive>, Path, [...Depth, 0]>;
