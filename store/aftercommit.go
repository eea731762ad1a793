package store

import (
	"context"
	"sync"
)

// AfterCommit runs fn once, after the transaction that ctx carries has committed and
// before its RWTx returns. It is for effects that a retry must not repeat, such as
// sending mail. Outside a transaction it runs fn at once.
//
// It never runs after a rollback, for an attempt that is retried, or after
// [ErrCommitUnknown]. Several run in the order given. If fn takes a context, it gets
// one without the transaction, with which it can use the store.
func AfterCommit[F func() | func(context.Context)](ctx context.Context, fn F) {
	if fn == nil {
		return
	}
	hook, takesContext := any(fn).(func(context.Context))
	if plain, _ := any(fn).(func()); !takesContext {
		hook = func(context.Context) { plain() }
	}
	if s, ok := ctx.Value(innermostScopeKey{}).(*scope); ok {
		s.tx.hooks.add(hook)
	} else {
		hook(ctx)
	}
}

// commitHooks holds what waits for one transaction. It has its own lock, so that
// adding to it does not wait for a statement.
type commitHooks struct {
	mu        sync.Mutex
	waiting   []func(context.Context)
	committed context.Context //nolint:containedctx // Set at the commit, for hooks that come late.
}

func (h *commitHooks) add(hook func(context.Context)) {
	h.mu.Lock()
	ctx := h.committed
	if ctx == nil {
		h.waiting = append(h.waiting, hook)
	}
	h.mu.Unlock()
	if ctx != nil {
		hook(ctx)
	}
}

func (h *commitHooks) run(ctx context.Context) {
	h.mu.Lock()
	hooks := h.waiting
	h.waiting, h.committed = nil, ctx
	h.mu.Unlock()
	for _, hook := range hooks {
		hook(ctx)
	}
}
