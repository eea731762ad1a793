package contract

import (
	"context"

	"github.com/isostore/isostore/store"
)

var adviceRules = []rule{
	{"advice tells once of each query that no index serves", func(ctx context.Context, t *fixture) {
		var told []store.Advice
		t = t.on(t.Another("pool_max_conns=1", store.WithIndexAdvice(func(advice store.Advice) { told = append(told, advice) })))
		for n := range int64(2) {
			list(ctx, t, t.counters, counterQuery{Where: counterIs.ID.Gt(n)})
			list(ctx, t, t.counters, counterQuery{Where: counterIs.N.Eq(n)})
		}
		equal(t, "the advice", told, []store.Advice{{Call: "Counter.List", Entity: "Counter", Filter: []string{"N"}, Line: "//isostore:index N"}})
	}},
}
