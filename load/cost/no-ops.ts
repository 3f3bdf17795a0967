import type { HandlerInterceptor } from 'splittime'

// Each call makes a class of its own. Real interceptors differ, and instances of one class would let V8 treat the
// chain's calls as one inlined call, which would understate its cost.

/** An interceptor with all three phases, none of which does anything. */
export function syncNoOp(name: string): HandlerInterceptor {
  return new (class {
    name = name
    preHandle(): boolean {
      return true
    }
    postHandle(): void {}
    afterCompletion(): void {}
  })()
}

export function asyncNoOp(name: string): HandlerInterceptor {
  return new (class {
    name = name
    async preHandle(): Promise<boolean> {
      return true
    }
    async postHandle(): Promise<void> {}
    async afterCompletion(): Promise<void> {}
  })()
}
