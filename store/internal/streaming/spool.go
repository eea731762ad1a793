package streaming

import (
	"errors"
	"os"
)

var errDrained = errors.New("the spool is drained")

// spool is a temporary file of blocks, which are read back in order.
type spool struct {
	file     *os.File
	unlinked bool
	sizes    []int // of the blocks yet to be read
	offset   int64
}

func newSpool() (*spool, error) {
	file, err := os.CreateTemp("", "isostore-stream-")
	if err != nil {
		return nil, err
	}
	// Where an open file can lose its name, not even a crash leaves rows behind.
	return &spool{file: file, unlinked: os.Remove(file.Name()) == nil}, nil
}

func (s *spool) write(block []byte) error {
	s.sizes = append(s.sizes, len(block))
	_, err := s.file.Write(block)
	return err
}

func (s *spool) read() ([]byte, error) {
	if len(s.sizes) == 0 {
		return nil, errDrained
	}
	block := make([]byte, s.sizes[0])
	_, err := s.file.ReadAt(block, s.offset)
	s.sizes, s.offset = s.sizes[1:], s.offset+int64(len(block))
	return block, err
}

func (s *spool) close() {
	_ = s.file.Close() // Nothing in it is needed any more.
	if !s.unlinked {
		_ = os.Remove(s.file.Name())
	}
}
