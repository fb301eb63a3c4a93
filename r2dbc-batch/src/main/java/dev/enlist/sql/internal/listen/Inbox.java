package dev.enlist.sql.internal.listen;

import dev.enlist.sql.Notification;
import java.util.ArrayDeque;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.publisher.MonoSink;

/**
 * The notifications that one subscriber has yet to take. The connection is never paused for it, as the server would then
 * keep them for all its clients, and refuse NOTIFY once its queue is full.
 */
final class Inbox {

    private static final Notification GAP = new Notification("", "");

    /** In characters, with an allowance for each notification's objects. */
    private static final int CAPACITY = 4_000_000;

    private static final int ALLOWANCE = 128;

    // These are guarded by this.
    private final ArrayDeque<Notification> unread = new ArrayDeque<>();
    private int weight;
    private boolean begun;
    private @Nullable MonoSink<Notification> taker;

    /** The items, for one subscriber. They never end. */
    Flux<Notification> items() {
        return Mono.<Notification>create(this::await).repeat();
    }

    private void await(MonoSink<Notification> sink) {
        synchronized (this) {
            taker = sink;
        }
        deliver();
    }

    /** Listening has begun, or begun again. */
    void gap() {
        synchronized (this) {
            begun = true;
            if (!GAP.equals(unread.peekLast())) {
                append(GAP);
            }
        }
        deliver();
    }

    void add(Notification notification) {
        synchronized (this) {
            if (weight + weightOf(notification) > CAPACITY) {
                unread.clear();
                weight = 0;
                append(GAP);
            }
            // The first gap stands for any that come before it.
            if (begun) {
                append(notification);
            }
        }
        deliver();
    }

    private synchronized void append(Notification notification) {
        unread.add(notification);
        weight += weightOf(notification);
    }

    private void deliver() {
        MonoSink<Notification> sink;
        Notification next;
        synchronized (this) {
            sink = taker;
            if (sink == null || unread.isEmpty()) {
                return;
            }
            taker = null;
            next = unread.removeFirst();
            weight -= weightOf(next);
        }
        sink.success(next);
    }

    private static int weightOf(Notification notification) {
        return ALLOWANCE + notification.payload().length();
    }
}
