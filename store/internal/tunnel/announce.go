package tunnel

import (
	"context"
	"sync/atomic"
)

type listenerKey struct{}

// Listen returns a context for an engine's Open, and a flag that is set if that opens a built-in engine.
func Listen(ctx context.Context) (context.Context, *atomic.Bool) {
	heard := new(atomic.Bool)
	return context.WithValue(ctx, listenerKey{}, heard), heard
}

// Announce is called by the Open of each built-in engine.
func Announce(ctx context.Context) {
	if heard, ok := ctx.Value(listenerKey{}).(*atomic.Bool); ok {
		heard.Store(true)
	}
}
