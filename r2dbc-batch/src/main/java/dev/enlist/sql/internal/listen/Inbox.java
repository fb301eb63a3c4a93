package dev.enlist.sql.internal.listen;

import dev.enlist.sql.Notification;
import java.util.ArrayDeque;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.publisher.MonoSink;

/**
 * The notifications that one subscriber has yet to take. Reading from the connection never pauses for a slow
 * subscriber: the notifications would pile up in the queue that the server shares among all its clients, and NOTIFY
 * fails once that queue is full.
 */
final class Inbox {

    private static final Notification GAP = new Notification("", "");

    /** The capacity in characters. Each notification counts as its payload plus {@link #ALLOWANCE} for its objects. */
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

    /** Adds a gap, which says that notifications may have been missed. Called whenever listening begins or resumes. */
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
            // A notification that arrives before the first gap is dropped, as that gap says that some may be missing.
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
