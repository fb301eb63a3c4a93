package dev.enlist.outbox.internal;

import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import reactor.core.Disposable;
import reactor.core.Disposables;

/**
 * The messages that one worker has claimed: which of them wait, which run, and what is still to be recorded. It starts
 * nothing and reads no clock. It is guarded by its dispatcher's lock.
 */
final class Holdings {

    /** A worker claims ahead what it would handle in about this time, so that slow handlers keep nothing from others. */
    private static final long AHEAD_NANOS = Duration.ofMillis(100).toNanos();

    private static final int MOST_AHEAD = 500;

    /** A claimed message. */
    static final class Held {
        final Claim claim;
        final Disposable.Swap handler = Disposables.swap();
        private final long arrivedAt;
        private long leasedAt;

        private Held(Claim claim, long leasedAt, long arrivedAt) {
            this.claim = claim;
            this.leasedAt = leasedAt;
            this.arrivedAt = arrivedAt;
        }
    }

    private final WorkerOptions options;
    private final long longestWaitNanos;
    private final Deque<Held> waiting = new ArrayDeque<>();

    /** The messages that take up one of the worker's places, by their token. Only their leases are renewed. */
    private final Map<Long, Held> active = new HashMap<>();

    /** The active messages whose handler may start now. */
    private final List<Held> startable = new ArrayList<>();

    private final List<Change> changes = new ArrayList<>();

    /** The changes that found their row locked, and wait for the next tick. */
    private final List<Change> postponed = new ArrayList<>();

    /** When each of those first found it so. */
    private final IdentityHashMap<Change, Long> lockedSince = new IdentityHashMap<>();

    /**
     * An active message whose last attempt follows a crash. It runs while no other does, so that a message that kills its
     * process takes no other to the dead with it.
     */
    private @Nullable Held suspect;

    private boolean suspectWaits;
    private long windowStart;
    private int endedInWindow;
    private int endedBefore;

    Holdings(WorkerOptions options, long now) {
        this.options = options;
        this.longestWaitNanos = 2 * options.tick().toNanos();
        this.windowStart = now;
    }

    void add(Claim claim, long leasedAt, long now) {
        if (claim.abandonedToken() != null && claim.earlierAttempts() >= options.maxAttempts()) {
            record(Change.abandonedForGood(claim));
        } else {
            waiting.add(new Held(claim, leasedAt, now));
        }
    }

    void record(Change change) {
        changes.add(change);
    }

    /** Hands back what has waited too long, fills the free places, and returns the messages whose handler may start. */
    List<Held> advance(long now) {
        while (!waiting.isEmpty() && now - waiting.element().arrivedAt > longestWaitNanos) {
            record(Change.handingBack(waiting.remove().claim));
        }
        while (suspect == null && !waiting.isEmpty() && active.size() < options.concurrency()) {
            Held next = waiting.remove();
            active.put(next.claim.token(), next);
            if (next.claim.abandonedToken() != null && next.claim.attempt() >= options.maxAttempts()) {
                suspect = next;
                suspectWaits = true;
            } else {
                begin(next);
            }
        }
        if (suspect != null && suspectWaits && active.size() == 1) {
            suspectWaits = false;
            begin(suspect);
        }
        List<Held> starting = List.copyOf(startable);
        startable.clear();
        return starting;
    }

    private void begin(Held message) {
        if (message.claim.counted()) {
            startable.add(message);
        } else {
            record(Change.beginning(message.claim, options.lease()));
        }
    }

    /** Frees the message's place. Returns false if it had none, because it was handed back meanwhile. */
    boolean end(Claim claim) {
        Held ended = active.remove(claim.token());
        if (ended == null) {
            return false;
        }
        suspect = ended.equals(suspect) ? null : suspect;
        endedInWindow++;
        return true;
    }

    /** How many messages to claim now. While many wait it is 0, so that claims are few and large. */
    int room(long now) {
        if (now - windowStart > AHEAD_NANOS) {
            endedBefore = now - windowStart > 2 * AHEAD_NANOS ? 0 : endedInWindow;
            endedInWindow = 0;
            windowStart = now;
        }
        int ahead = Math.max(0, Math.min(MOST_AHEAD, Math.max(endedBefore, endedInWindow) - options.concurrency()));
        long room = (long) options.concurrency() + ahead - active.size() - waiting.size();
        return suspect != null || waiting.size() > ahead / 2 ? 0 : (int) Math.max(0, Math.min(room, MOST_AHEAD));
    }

    List<Change> changes() {
        return List.copyOf(changes);
    }

    List<Claim> dueForRenewal(long now) {
        long age = options.renewalAge().toNanos();
        return active.values().stream()
                .filter(it -> now - it.leasedAt >= age)
                .map(it -> it.claim)
                .toList();
    }

    /** Takes note of a round that has committed. Its changes are the oldest of those that are still to be recorded. */
    void recorded(Rounds.Request request, List<Change.Outcome> outcomes, long sentAt) {
        changes.subList(0, request.changes().size()).clear();
        for (Claim renewed : request.renewals()) {
            Held message = active.get(renewed.token());
            if (message != null) {
                message.leasedAt = sentAt;
            }
        }
        for (int i = 0; i < outcomes.size(); i++) {
            settle(request.changes().get(i), outcomes.get(i), sentAt);
        }
    }

    /** A row that stays locked for longer than the worker's patience is left to its lease. */
    private void settle(Change change, Change.Outcome outcome, long now) {
        if (outcome == Change.Outcome.LOCKED
                && now - lockedSince.computeIfAbsent(change, first -> now)
                        < options.patience().toNanos()) {
            postponed.add(change);
            return;
        }
        lockedSince.remove(change);
        Held message = change.isBeginning() ? active.get(change.claim().token()) : null;
        if (message != null && outcome == Change.Outcome.WRITTEN) {
            startable.add(message);
        } else if (message != null) {
            end(message.claim);
        }
    }

    void retryPostponed() {
        changes.addAll(postponed);
        postponed.clear();
    }

    void handBackWaiting() {
        while (!waiting.isEmpty()) {
            record(Change.handingBack(waiting.remove().claim));
        }
    }

    /** Hands the active messages back, and returns them so that their handlers can be cancelled. */
    List<Held> handBackActive() {
        List<Held> all = List.copyOf(active.values());
        all.forEach(it -> record(Change.handingBack(it.claim)));
        active.clear();
        startable.clear();
        suspect = null;
        return all;
    }

    boolean hasMessages() {
        return !waiting.isEmpty() || !active.isEmpty() || !postponed.isEmpty();
    }

    boolean hasChanges() {
        return !changes.isEmpty();
    }
}
