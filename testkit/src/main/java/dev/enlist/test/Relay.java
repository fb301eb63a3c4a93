package dev.enlist.test;

import io.netty.bootstrap.Bootstrap;
import io.netty.bootstrap.ServerBootstrap;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelInitializer;
import io.netty.channel.ChannelOption;
import io.netty.channel.EventLoop;
import io.netty.channel.EventLoopGroup;
import io.netty.channel.socket.ServerSocketChannel;
import io.netty.channel.socket.SocketChannel;
import io.netty.util.concurrent.FastThreadLocalThread;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Consumer;
import reactor.core.publisher.Mono;
import reactor.core.scheduler.Schedulers;
import reactor.netty.resources.LoopResources;

/**
 * A TCP relay on loopback that delays, holds, freezes and cuts traffic, and counts round trips. It has an event loop of
 * its own, and stops reading from one side while the other is not taking data.
 *
 * <p>A <em>fragment</em> is looked for in the bytes that clients send from then on, ignoring ASCII case and across TCP
 * segments. It acts once, on the first connection that sends it. It cannot be seen through TLS, nor in the text of a
 * prepared statement that the connection has sent before. {@code "commit"} also matches {@code READ COMMITTED}.
 *
 * <p>A fault applies to all traffic sent after the call returns. Only {@link #to}, {@link #close()} and {@link
 * Hold#awaitHeld()} must be kept off non-blocking threads.
 */
public final class Relay implements AutoCloseable {

    private final LoopResources loops = LoopResources.create("enlist-relay", 1, true);
    private final AtomicBoolean closed = new AtomicBoolean();
    private final EventLoop loop;
    private final Traffic traffic;
    private final Channel listener;
    private final int port;

    private Relay(InetSocketAddress target) {
        EventLoopGroup group = loops.onServer(true);
        loop = group.next();
        traffic = new Traffic();
        Bootstrap outgoing = new Bootstrap()
                .group(loop)
                .channel(loops.onChannelClass(SocketChannel.class, group))
                .option(ChannelOption.TCP_NODELAY, true)
                .remoteAddress(target);
        ChannelFuture binding = new ServerBootstrap()
                .group(loop)
                .channel(loops.onChannelClass(ServerSocketChannel.class, group))
                .childOption(ChannelOption.TCP_NODELAY, true)
                .childHandler(new ChannelInitializer<Channel>() {
                    @Override
                    protected void initChannel(Channel client) {
                        traffic.accept(client, outgoing.clone());
                    }
                })
                .bind(Address.LOOPBACK, 0);
        Await.done("the relay to listen", binding);
        listener = binding.channel();
        port = ((InetSocketAddress) listener.localAddress()).getPort();
    }

    /** Starts a relay to this server. Connect to it on 127.0.0.1 at {@link #port()}. The caller closes it. */
    public static Relay to(String host, int port) {
        InetSocketAddress target = new InetSocketAddress(host, port);
        if (target.isUnresolved()) {
            throw new IllegalArgumentException("Cannot relay to " + host + ": no such host. Check its name.");
        }
        return new Relay(target);
    }

    /** Returns the loopback port that the relay listens on. */
    public int port() {
        return port;
    }

    /** Adds this much to every round trip, by delaying requests. Order is kept. Zero turns it off. */
    public void delay(Duration perRoundTrip) {
        if (perRoundTrip.isNegative()) {
            throw new IllegalArgumentException("A delay cannot be negative. Use Duration.ZERO for none.");
        }
        command(it -> it.delay(perRoundTrip));
    }

    /** Holds back the replies on every connection, new ones included. Requests still reach the server. */
    public Hold holdReplies() {
        Hold hold = new Hold(this);
        command(it -> it.holdReplies(hold));
        return hold;
    }

    /** Lets the request with this fragment through, and holds back that connection's replies from then on. */
    public Hold holdRepliesAfter(String requestFragment) {
        return arm(Trigger.Action.HOLD_REPLIES, requestFragment);
    }

    /** Holds back this fragment and everything that its connection sends after it, even a close. */
    public Hold holdRequestsFrom(String requestFragment) {
        return arm(Trigger.Action.HOLD_REQUESTS, requestFragment);
    }

    /** Silences the current connections both ways, and hides their closing, until {@link #resume()}. New ones work. */
    public void freeze() {
        command(it -> it.freeze(false));
    }

    /** Like {@link #freeze()}, but new connections are accepted and silent too. */
    public void freezeAll() {
        command(it -> it.freeze(true));
    }

    /** Ends every freeze and hold, delivers what was kept back, and forgets unmatched fragments. The delay stays. */
    public void resume() {
        command(Traffic::resume);
    }

    /** Closes all current connections on both sides, and drops what was kept back. New ones work. */
    public void cut() {
        command(Traffic::cut);
    }

    /** Lets the server execute the request with this fragment, then closes that connection in place of the reply. */
    public void cutAfter(String requestFragment) {
        arm(Trigger.Action.CUT_AFTER, requestFragment);
    }

    /** Closes the connection that sends this fragment. The server gets only what came before the fragment. */
    public void cutBefore(String requestFragment) {
        arm(Trigger.Action.CUT_BEFORE, requestFragment);
    }

    /**
     * Returns how often, over all connections, a client has begun to send, either for the first time or after being
     * given a reply. Any number of writes with no reply between them count once. So does a request to PostgreSQL whose
     * start is answered before its end is sent, unless TLS hides where it ends. Logins count too.
     */
    public int roundTrips() {
        return traffic.roundTrips.get();
    }

    /** Sets the count of round trips to zero. */
    public void resetRoundTrips() {
        traffic.roundTrips.set(0);
    }

    /** Returns the number of connections that are open now, on either side. */
    public int connections() {
        return traffic.open.get();
    }

    /** Closes every connection and stops listening. Once it returns, the port refuses new ones. */
    @Override
    public void close() {
        if (closed.compareAndSet(false, true)) {
            // A loop that is shut down does not always close its channels. The listener goes first, so that no
            // connection is accepted after the cut.
            Await.done("the relay to stop listening", listener.close());
            Await.done("the relay to close its connections", loop.submit(traffic::cut));
            loops.disposeLater(Duration.ZERO, Await.LIMIT).block(Await.LIMIT);
        }
    }

    private Hold arm(Trigger.Action action, String fragment) {
        Trigger trigger = new Trigger(action, fragment, new Hold(this));
        command(it -> it.arm(trigger));
        return trigger.hold();
    }

    private void command(Consumer<Traffic> command) {
        if (closed.get()) {
            return;
        }
        traffic.commands.add(command);
        Future<?> applied = loop.submit(traffic::applyCommands);
        if (!Schedulers.isInNonBlockingThread() && !(Thread.currentThread() instanceof FastThreadLocalThread)) {
            Await.done("the relay to take a command", applied);
        }
    }

    /** Traffic that the relay keeps back until it is released. */
    public static final class Hold {

        private final Relay relay;
        private final CompletableFuture<Boolean> held = new CompletableFuture<>();

        private Hold(Relay relay) {
            this.relay = relay;
        }

        /** Blocks until some bytes are being kept back, and fails with an {@link AssertionError} after 30 seconds. */
        public void awaitHeld() {
            Await.done("traffic for the relay to hold", held);
        }

        /** Completes once some bytes are being kept back. Subscribing and cancelling do not affect the hold. */
        public Mono<Void> held() {
            return Mono.fromFuture(held, true).publishOn(Schedulers.parallel()).then();
        }

        /** Delivers what was kept back, in order, and ends the hold, even if it has not begun. */
        public void release() {
            relay.command(it -> it.release(this));
        }

        void markHeld() {
            held.complete(true);
        }
    }
}
