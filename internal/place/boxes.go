package place

import (
	"cmp"
	"slices"

	"github.com/paulmach/orb"
)

type boxed[T any] struct {
	box  orb.Bound
	item T
}

// boxTree finds the items whose boxes touch another. The nil tree is empty.
type boxTree[T any] struct {
	box       orb.Bound
	leaves    []boxed[T]
	low, high *boxTree[T]
}

// newBoxTree halves the items along the longer side of their box, until few are left.
func newBoxTree[T any](items []boxed[T]) *boxTree[T] {
	const few = 4
	if len(items) == 0 {
		return nil
	}
	t := &boxTree[T]{box: items[0].box}
	for _, item := range items {
		t.box = t.box.Union(item.box)
	}
	if len(items) <= few {
		t.leaves = items
		return t
	}
	axis := 0
	if t.box.Top()-t.box.Bottom() > t.box.Right()-t.box.Left() {
		axis = 1
	}
	slices.SortStableFunc(items, func(a, b boxed[T]) int { return cmp.Compare(a.box.Center()[axis], b.box.Center()[axis]) })
	t.low, t.high = newBoxTree(items[:len(items)/2]), newBoxTree(items[len(items)/2:])
	return t
}

func (t *boxTree[T]) search(box orb.Bound, found func(T)) {
	if t == nil || !t.box.Intersects(box) {
		return
	}
	for _, leaf := range t.leaves {
		if leaf.box.Intersects(box) {
			found(leaf.item)
		}
	}
	t.low.search(box, found)
	t.high.search(box, found)
}
