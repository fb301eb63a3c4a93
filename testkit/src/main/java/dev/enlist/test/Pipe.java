package dev.enlist.test;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.EventLoop;
import io.netty.channel.socket.DuplexChannel;
import java.util.ArrayDeque;
import java.util.HashMap;
import java.util.Map;
import java.util.Queue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/** One direction of a relayed connection: the bytes on their way, then the close. Belongs to the relay's loop. */
@SuppressWarnings("FutureReturnValueIgnored") // A failed write closes the channel, which Link sees.
final class Pipe {

    private static final int MAX_QUEUED_BYTES = 1 << 20;

    private record Segment(long number, ByteBuf bytes, long dueNanos) {}

    private final EventLoop loop;
    private final Runnable onDelivery;
    private final Queue<Segment> queue = new ArrayDeque<>();
    /** Each hold, with the number of the first segment that it keeps back. */
    private final Map<Relay.Hold, Long> holds = new HashMap<>();

    private @Nullable Channel source;
    private @Nullable Channel target;
    private long nextNumber;
    private long queuedBytes;
    private boolean frozen;
    private boolean timerSet;
    private boolean pumping;
    private boolean ended;
    private boolean outputOnly;

    Pipe(EventLoop loop, Runnable onDelivery) {
        this.loop = loop;
        this.onDelivery = onDelivery;
    }

    void from(Channel channel) {
        source = channel;
    }

    void to(Channel channel) {
        target = channel;
        pump();
    }

    /** Takes over the buffer. */
    void add(ByteBuf bytes, long delayNanos) {
        if (ended || !bytes.isReadable()) {
            bytes.release();
            return;
        }
        queuedBytes += bytes.readableBytes();
        queue.add(new Segment(nextNumber++, bytes, System.nanoTime() + delayNanos));
        pump();
        if (!holds.isEmpty()) {
            holds.keySet().forEach(Relay.Hold::markHeld);
        }
    }

    /** Closes the target after the bytes that are queued. */
    void end() {
        ended = true;
        outputOnly = false;
        pump();
    }

    /** Like {@link #end()}, but leaves the target able to send. */
    void endOutputOnly() {
        if (!ended) {
            ended = true;
            outputOnly = true;
            pump();
        }
    }

    void hold(Relay.Hold hold) {
        holds.put(hold, nextNumber);
    }

    void release(Relay.Hold hold) {
        holds.remove(hold);
        pump();
    }

    void freeze() {
        frozen = true;
    }

    void resume() {
        frozen = false;
        holds.clear();
        pump();
    }

    void discard() {
        ended = true;
        queue.forEach(segment -> segment.bytes().release());
        queue.clear();
        queuedBytes = 0;
    }

    void pump() {
        // A flush reports a change of writability from inside itself.
        if (pumping) {
            return;
        }
        pumping = true;
        try {
            if (target != null && !frozen) {
                deliver(target);
            }
            if (source != null && source.isOpen()) {
                source.config().setAutoRead(queuedBytes < MAX_QUEUED_BYTES);
            }
        } finally {
            pumping = false;
        }
    }

    private void deliver(Channel to) {
        for (Segment next = queue.peek(); next != null; next = queue.peek()) {
            if (isHeld(next.number()) || (to.isActive() && !to.isWritable())) {
                return;
            }
            long wait = next.dueNanos() - System.nanoTime();
            if (wait > 0) {
                wakeIn(wait);
                return;
            }
            queue.remove();
            queuedBytes -= next.bytes().readableBytes();
            onDelivery.run();
            to.writeAndFlush(next.bytes());
        }
        if (ended && holds.isEmpty() && to.isActive()) {
            to.writeAndFlush(Unpooled.EMPTY_BUFFER).addListener(written -> {
                if (outputOnly) {
                    ((DuplexChannel) to).shutdownOutput();
                } else {
                    to.close();
                }
            });
        }
    }

    private boolean isHeld(long number) {
        return !holds.isEmpty() && holds.values().stream().anyMatch(first -> number >= first);
    }

    private void wakeIn(long nanos) {
        if (timerSet) {
            return;
        }
        timerSet = true;
        Runnable wake = () -> {
            timerSet = false;
            pump();
        };
        if (target != null && target.getClass().getSimpleName().startsWith("Nio")) {
            // A selector sleeps for whole milliseconds, which could double a delay of one. Native loops are exact.
            CompletableFuture.delayedExecutor(nanos, TimeUnit.NANOSECONDS, loop).execute(wake);
        } else {
            loop.schedule(wake, nanos, TimeUnit.NANOSECONDS);
        }
    }
}
