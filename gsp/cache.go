package gsp

import "context"

// cache holds what is computed once for a graph.
type cache struct {
	spectrum lazy[Spectrum]
	operator lazy[Operator]
}

func newCache() *cache {
	return &cache{lazy[Spectrum]{turn: make(chan struct{}, 1)}, lazy[Operator]{turn: make(chan struct{}, 1)}}
}

// lazy is a value computed on first use. A failure is not remembered, so a cancelled call spoils no other.
type lazy[T Spectrum | Operator] struct {
	turn  chan struct{} // a lock that a waiting caller can abandon when its context ends
	value *T
}

func (l *lazy[T]) get(ctx context.Context, compute func() (*T, error)) (value *T, err error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	select {
	case l.turn <- struct{}{}:
		defer func() { <-l.turn }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	if l.value == nil {
		l.value, err = compute()
	}
	return l.value, err
}
