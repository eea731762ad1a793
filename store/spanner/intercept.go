package spanner

import (
	"cmp"
	"context"
	"errors"
	"io"
	"strings"
	"sync"
	"time"

	"cloud.google.com/go/spanner/apiv1/spannerpb"
	"github.com/googleapis/gax-go/v2"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/connectivity"
	"google.golang.org/grpc/status"

	"github.com/isostore/isostore/store/driver"
)

// Google's client repeats a call without end, hides why a transaction's first
// statement failed, and names an aborted transaction only in its own retry loop.
// These gRPC interceptors make up for that.

// A request is sent up to maxSends times, over about three seconds.
const (
	maxSends    = 8
	firstResend = 25 * time.Millisecond
	maxResend   = 2 * time.Second
)

// exchange is what the interceptors and one transaction tell each other.
type exchange struct {
	previous []byte // the aborted transaction that this one repeats

	mu       sync.Mutex
	id       []byte // nil until a request names it
	failure  error  // the last one, as gRPC gave it
	setbacks int    // of streams, since one last brought a message
}

type exchangeKey struct{}

func (x *exchange) attach(ctx context.Context) context.Context {
	return context.WithValue(ctx, exchangeKey{}, x)
}

func exchangeOf(ctx context.Context) *exchange {
	if x, ok := ctx.Value(exchangeKey{}).(*exchange); ok {
		return x
	}
	return new(exchange)
}

// sending names the previous transaction in a request that begins one, and learns
// the ID from any other.
func (x *exchange) sending(request any) {
	var begin *spannerpb.TransactionOptions
	var id []byte
	switch request := request.(type) {
	case *spannerpb.BeginTransactionRequest:
		begin = request.GetOptions()
	case *spannerpb.CommitRequest:
		id = request.GetTransactionId()
	case interface {
		GetTransaction() *spannerpb.TransactionSelector
	}:
		begin, id = request.GetTransaction().GetBegin(), request.GetTransaction().GetId()
	}
	if mode := begin.GetReadWrite(); mode != nil && x.previous != nil {
		mode.MultiplexedSessionPreviousTransactionId = x.previous
	}
	if id != nil {
		x.mu.Lock()
		defer x.mu.Unlock()
		x.id = id
	}
}

func (x *exchange) note(err error) error {
	if err != nil {
		x.mu.Lock()
		defer x.mu.Unlock()
		x.failure = err
	}
	return err
}

func (x *exchange) state() (id []byte, failure error) {
	x.mu.Lock()
	defer x.mu.Unlock()
	return x.id, x.failure
}

// label gives a statement the URL's priority and tag, unless it has its own. Google's
// client applies its defaults to only some of its methods.
func (t target) label(request any) {
	var options **spannerpb.RequestOptions
	switch request := request.(type) {
	case *spannerpb.ExecuteSqlRequest:
		options = &request.RequestOptions
	case *spannerpb.ExecuteBatchDmlRequest:
		options = &request.RequestOptions
	case *spannerpb.ReadRequest:
		options = &request.RequestOptions
	default:
		return
	}
	if *options == nil {
		*options = new(spannerpb.RequestOptions)
	}
	o := *options
	o.Priority, o.RequestTag = cmp.Or(o.GetPriority(), t.priority), cmp.Or(o.GetRequestTag(), t.requestTag)
}

func (t target) interceptUnary(ctx context.Context, method string, request, reply any, conn *grpc.ClientConn, invoke grpc.UnaryInvoker, options ...grpc.CallOption) error {
	if _, rollback := request.(*spannerpb.RollbackRequest); rollback {
		// After a failed commit the client rolls back with a context that may have ended.
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(context.WithoutCancel(ctx), rollbackTimeout)
		defer cancel()
	}
	send := func() error { return invoke(ctx, method, request, reply, conn, options...) }
	if !strings.HasPrefix(method, "/"+spannerpb.Spanner_ServiceDesc.ServiceName+"/") {
		return final(conn, send()) // The migrator repeats its own calls.
	}
	x := exchangeOf(ctx)
	t.label(request)
	x.sending(request)
	if _, commit := request.(*spannerpb.CommitRequest); commit {
		return sendCommit(ctx, send)
	}
	err := resend(ctx, send, func(err error) bool { return passing(err) && !unreachable(conn, err) })
	return x.note(final(conn, err))
}

// sendCommit repeats a commit, which Spanner applies at most once. Once one has gone
// unanswered, no refusal of a later one proves that the first did not take effect.
func sendCommit(ctx context.Context, send func() error) error {
	var doubt error
	err := resend(ctx, send, func(err error) bool {
		if doubt == nil && !provesFailure(err) {
			doubt = err
		}
		return passing(err)
	})
	switch {
	case err != nil && doubt != nil:
		return &faultError{Fault: lostCommit(doubt)}
	case passing(err):
		return &faultError{Fault: classify(err)}
	}
	return err
}

// resend calls send until it works, or for a short while if again accepts its errors.
func resend(ctx context.Context, send func() error, again func(error) bool) error {
	for sends, pause := 1, firstResend; ; sends, pause = sends+1, 2*pause {
		err := send()
		if err == nil || !again(err) || sends == maxSends {
			return err
		}
		wait, told := retryDelay(err)
		if !told {
			wait = pause
		}
		if wait > maxResend || gax.Sleep(ctx, wait) != nil {
			return err
		}
	}
}

// passing reports whether the same request may work in a moment.
func passing(err error) bool {
	answer := status.Convert(err)
	return answer.Code() == codes.Unavailable || answer.Code() == codes.ResourceExhausted && !overLimit.MatchString(answer.Message())
}

func unreachable(conn *grpc.ClientConn, err error) bool {
	return status.Code(err) == codes.Unavailable && conn.GetState() == connectivity.TransientFailure
}

// final replaces an error that Google's client would retry with one that it will
// not, since it has no gRPC status.
func final(conn *grpc.ClientConn, err error) error {
	switch code := status.Code(err); {
	case unreachable(conn, err):
		return &faultError{Fault: driver.Fault{Code: driver.Unreachable, Detail: status.Convert(err).Message()}}
	case code == codes.Unavailable, code == codes.ResourceExhausted:
		return &faultError{Fault: classify(err)}
	}
	return err
}

func (t target) interceptStream(ctx context.Context, desc *grpc.StreamDesc, conn *grpc.ClientConn, method string, open grpc.Streamer, options ...grpc.CallOption) (_ grpc.ClientStream, err error) {
	s := &stream{conn: conn, exchange: exchangeOf(ctx), label: t.label}
	if s.ClientStream, err = open(ctx, desc, conn, method, options...); err != nil {
		return nil, s.failed(err)
	}
	return s, nil
}

// stream lets Google's client resume a broken result, but only so many times in a row.
type stream struct {
	grpc.ClientStream
	conn     *grpc.ClientConn
	exchange *exchange
	label    func(request any)
}

func (s *stream) SendMsg(request any) error {
	s.label(request)
	s.exchange.sending(request)
	return s.ClientStream.SendMsg(request)
}

func (s *stream) RecvMsg(reply any) error {
	err := s.ClientStream.RecvMsg(reply)
	if err != nil && !errors.Is(err, io.EOF) {
		return s.failed(err)
	}
	s.exchange.mu.Lock()
	defer s.exchange.mu.Unlock()
	s.exchange.setbacks = 0
	return err
}

func (s *stream) failed(err error) error {
	x := s.exchange
	x.mu.Lock()
	defer x.mu.Unlock()
	wait, _ := retryDelay(err)
	switch x.setbacks++; {
	case unreachable(s.conn, err):
		err = final(s.conn, err)
	case x.setbacks >= maxSends, wait > maxResend && passing(err):
		err = &faultError{Fault: classify(err)}
	}
	x.failure = err
	return err
}
