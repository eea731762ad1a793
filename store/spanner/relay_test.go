package spanner

import (
	"context"
	"errors"
	"io"
	"math"
	"net"
	"path"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"cloud.google.com/go/spanner/apiv1/spannerpb"
	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/reflect/protoregistry"
	"google.golang.org/protobuf/types/known/durationpb"
)

// relay passes every RPC on to the emulator, keeps it, and lets a test give the
// answers that only Cloud Spanner gives. It always enforces the size of a request.
type relay struct {
	addr     string
	server   *grpc.Server
	upstream *grpc.ClientConn

	mu    sync.Mutex
	calls []*rpc
	hook  hook
}

type rpc struct {
	ctx     context.Context //nolint:containedctx // Tests look at its deadline and metadata.
	method  string
	request proto.Message
	replies []proto.Message // set by forward
	forward func() error
}

// hook handles an RPC. If it returns nil, the client gets the replies.
type hook func(*rpc) error

func newRelay(t *testing.T, options ...grpc.ServerOption) *relay {
	t.Helper()
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	must(t, err)
	r := &relay{addr: listener.Addr().String()}
	r.upstream, err = grpc.NewClient("passthrough:///"+emulator.Addr(),
		grpc.WithTransportCredentials(insecure.NewCredentials()), grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(math.MaxInt32)))
	must(t, err)
	r.server = grpc.NewServer(append(options, grpc.UnknownServiceHandler(r.pass), grpc.MaxRecvMsgSize(math.MaxInt32))...)
	go func() { _ = r.server.Serve(listener) }()
	t.Cleanup(func() {
		r.server.Stop()
		must(t, r.upstream.Close())
	})
	return r
}

func newMessage(of protoreflect.MessageDescriptor) proto.Message {
	messageType, _ := protoregistry.GlobalTypes.FindMessageByName(of.FullName())
	return messageType.New().Interface()
}

func (r *relay) pass(_ any, in grpc.ServerStream) error {
	method, _ := grpc.MethodFromServerStream(in)
	found, err := protoregistry.GlobalFiles.FindDescriptorByName(protoreflect.FullName(strings.ReplaceAll(method[1:], "/", ".")))
	if err != nil {
		return err
	}
	descriptor := found.(protoreflect.MethodDescriptor)
	call := &rpc{ctx: in.Context(), method: path.Base(method), request: newMessage(descriptor.Input())}
	if err := in.RecvMsg(call.request); err != nil {
		return err
	}
	call.forward = func() error {
		out, err := r.upstream.NewStream(context.WithoutCancel(in.Context()), &grpc.StreamDesc{ServerStreams: true}, method)
		if err == nil {
			err = out.SendMsg(call.request)
		}
		for err == nil {
			reply := newMessage(descriptor.Output())
			if err = out.RecvMsg(reply); err == nil {
				call.replies = append(call.replies, reply)
			}
		}
		if errors.Is(err, io.EOF) {
			return nil
		}
		return err
	}
	r.mu.Lock()
	r.calls = append(r.calls, call)
	handle := r.hook
	r.mu.Unlock()

	switch {
	case call.method != "Commit" && proto.Size(call.request) > 10<<20:
		err = status.Error(codes.InvalidArgument, "Request payload size exceeds the limit: 10485760 bytes.")
	case handle != nil:
		err = handle(call)
	default:
		err = call.forward()
	}
	for i := 0; err == nil && i < len(call.replies); i++ {
		err = in.SendMsg(call.replies[i])
	}
	return err
}

// intercept replaces the hook, and forgets the RPCs so far.
func (r *relay) intercept(h hook) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.hook, r.calls = h, nil
}

const always = math.MaxInt32

// on gives the hook the next few RPCs of a method.
func (r *relay) on(method string, times int32, h hook) {
	var seen atomic.Int32
	r.intercept(func(call *rpc) error {
		if call.method == method && seen.Add(1) <= times {
			return h(call)
		}
		return call.forward()
	})
}

// refuse answers for the emulator, which never gets the request.
func refuse(err error) hook { return func(*rpc) error { return err } }

// answer replaces the emulator's answer.
func answer(err error) hook {
	return func(call *rpc) error {
		_ = call.forward()
		return err
	}
}

// failure returns an answer that asks for a wait, unless that is zero.
func failure(code codes.Code, message string, wait time.Duration) error {
	answer := status.New(code, message)
	if wait > 0 {
		answer, _ = answer.WithDetails(&errdetails.RetryInfo{RetryDelay: durationpb.New(wait)})
	}
	return answer.Err()
}

// seen returns the RPCs of a method, or all for "".
func (r *relay) seen(method string) (calls []*rpc) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, call := range r.calls {
		if method == "" || call.method == method {
			calls = append(calls, call)
		}
	}
	return calls
}

// take returns the methods called since the last take.
func (r *relay) take() (methods []string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, call := range r.calls {
		methods = append(methods, call.method)
	}
	r.calls = nil
	return methods
}

func (c *rpc) sql() string {
	request, _ := c.request.(*spannerpb.ExecuteSqlRequest)
	return request.GetSql()
}

func (c *rpc) selector() *spannerpb.TransactionSelector {
	if request, ok := c.request.(interface {
		GetTransaction() *spannerpb.TransactionSelector
	}); ok {
		return request.GetTransaction()
	}
	return nil
}
