package bridge

import "sync"

// inbox is the only way from a frame worker to the control plane. Whatever holds
// Bridge.mu can therefore never hold up the audio of a call.
type inbox struct {
	mu      sync.Mutex
	waiting []func()
	running bool
}

// post has work run soon, after all that was posted before. It does not wait.
func (in *inbox) post(work func()) {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.waiting = append(in.waiting, work)
	if !in.running {
		in.running = true
		go in.run()
	}
}

func (in *inbox) run() {
	for batch := in.take(); len(batch) > 0; batch = in.take() {
		for _, work := range batch {
			work()
		}
	}
}

func (in *inbox) take() []func() {
	in.mu.Lock()
	defer in.mu.Unlock()
	batch := in.waiting
	in.waiting = nil
	in.running = len(batch) > 0
	return batch
}

// drain waits for all that has been posted so far. It must be called without Bridge.mu.
func (in *inbox) drain() {
	done := make(chan struct{})
	in.post(func() { close(done) })
	<-done
}
