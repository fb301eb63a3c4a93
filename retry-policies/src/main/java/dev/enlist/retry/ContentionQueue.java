package dev.enlist.retry;

import java.util.ArrayDeque;
import java.util.Comparator;
import java.util.List;
import java.util.TreeSet;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * The queue, or line, in which transactions of one kind that have been losing to each other wait for their turns,
 * oldest first. First attempts wait too: a winner that came straight back would otherwise beat the loser whose turn it
 * is.
 */
final class ContentionQueue {

    /**
     * The longest that a transaction which has not lost is kept waiting. That transaction may want other rows
     * altogether.
     */
    private static final long MAX_FIRST_WAIT_NANOS = TimeUnit.SECONDS.toNanos(1);

    /**
     * Running turns stop counting against the limit when no turn has started for this many times a usual attempt's
     * duration, within the two bounds below.
     */
    private static final int TIMEOUT_FACTOR = 8;

    private static final long MIN_TIMEOUT_NANOS = TimeUnit.MILLISECONDS.toNanos(100);
    private static final long MAX_TIMEOUT_NANOS = TimeUnit.SECONDS.toNanos(1);
    private static final long TICK_NANOS = TimeUnit.MILLISECONDS.toNanos(50);

    /** A line in which nobody has lost for this long can be forgotten. */
    private static final long CALM_NANOS = TimeUnit.SECONDS.toNanos(10);

    final HotKeyDetector hotKeys = new HotKeyDetector();

    private final Timing timing;
    private final ConcurrencyLimit limit = new ConcurrencyLimit();
    private final TreeSet<Turn> waiting =
            new TreeSet<>(Comparator.<Turn>comparingLong(turn -> turn.since).thenComparingLong(turn -> turn.number));
    private final ArrayDeque<Runnable> starting = new ArrayDeque<>();

    private long issued;
    private int running;
    private int era;
    private long movedAt;
    private long lostAt;
    private long usualNanos;
    private boolean draining;
    private boolean tickDue;

    ContentionQueue(Timing timing) {
        this.timing = timing;
        this.lostAt = timing.now();
    }

    /** One attempt's place in the line. Its state is guarded by the line's lock. */
    final class Turn {

        private final long since;
        private final boolean first;
        private final List<? extends @Nullable Object> values;
        private final Runnable proceed;
        private long number;
        private boolean started;
        private boolean over;
        private int startedIn;
        private long startedAt;

        /**
         * Creates a turn that has not yet joined the line.
         *
         * @param since when the transaction's first attempt began
         */
        Turn(long since, boolean first, List<? extends @Nullable Object> values, Runnable proceed) {
            this.values = values;
            this.since = since;
            this.first = first;
            this.proceed = proceed;
        }

        /** Starts the attempt now, or when its turn comes. */
        void join() {
            boolean atOnce;
            boolean tick;
            synchronized (ContentionQueue.this) {
                if (over) {
                    return;
                }
                atOnce = waiting.isEmpty() && limit.admits(running);
                if (atOnce) {
                    start(timing.now());
                } else {
                    number = ++issued;
                    waiting.add(this);
                }
                tick = !atOnce && !tickDue;
                tickDue |= tick;
            }
            if (atOnce) {
                proceed.run();
            } else if (tick) {
                scheduleTick();
            }
        }

        private void start(long now) {
            started = true;
            startedIn = era;
            startedAt = now;
            movedAt = now;
            running++;
        }

        /** Leaves the line, whether the attempt is still waiting or has started. */
        void end(boolean won, @Nullable Reason lost) {
            synchronized (ContentionQueue.this) {
                if (over) {
                    return;
                }
                over = true;
                if (!started) {
                    waiting.remove(this);
                    return;
                }
                record(won, lost, startedAt);
                running -= startedIn == era ? 1 : 0;
                advance(timing.now());
            }
            drain();
        }
    }

    /** Updates the limit with an attempt's outcome. The attempt may have started before there was a line. */
    synchronized void record(boolean won, @Nullable Reason lost, long startedAt) {
        long now = timing.now();
        if (won) {
            usualNanos += (now - startedAt - usualNanos) / 8;
            limit.won(!waiting.isEmpty(), now);
        } else if (lost != null) {
            lostAt = now;
            limit.lost(running, lost == Reason.DEADLOCK, startedAt, now);
        }
    }

    synchronized boolean isEngaged() {
        return limit.isEngaged();
    }

    synchronized boolean isCalm(long now) {
        return waiting.isEmpty() && now - lostAt > CALM_NANOS;
    }

    private void advance(long now) {
        while (!waiting.isEmpty() && limit.admits(running)) {
            call(waiting.first(), now);
        }
    }

    private void call(Turn turn, long now) {
        waiting.remove(turn);
        turn.start(now);
        starting.add(turn.proceed);
    }

    /** Loops rather than recurses, as an attempt can fail, and so call the next, on the stack that starts it. */
    private void drain() {
        synchronized (this) {
            if (draining || starting.isEmpty()) {
                return;
            }
            draining = true;
        }
        for (Runnable next = nextToStart(); next != null; next = nextToStart()) {
            Timing.guard(next);
        }
    }

    private synchronized @Nullable Runnable nextToStart() {
        Runnable next = starting.poll();
        draining = next != null;
        return next;
    }

    private void scheduleTick() {
        timing.after(TICK_NANOS, this::tick);
    }

    /**
     * Keeps the line moving when the running attempts are slow, stuck, or waiting for an attempt that is still in the
     * line.
     */
    private void tick() {
        boolean again;
        synchronized (this) {
            long now = timing.now();
            long patience = Math.max(MIN_TIMEOUT_NANOS, Math.min(MAX_TIMEOUT_NANOS, TIMEOUT_FACTOR * usualNanos));
            if (now - movedAt >= patience) {
                era++;
                running = 0;
            }
            advance(now);
            waiting.stream()
                    // A bystander may have joined before there were enough losers to recognize it as one.
                    .filter(turn -> turn.first
                            && (now - turn.since >= MAX_FIRST_WAIT_NANOS || hotKeys.isBystander(turn.values)))
                    .toList()
                    .forEach(turn -> call(turn, now));
            again = !waiting.isEmpty();
            tickDue = again;
        }
        if (again) {
            scheduleTick();
        }
        drain();
    }
}
