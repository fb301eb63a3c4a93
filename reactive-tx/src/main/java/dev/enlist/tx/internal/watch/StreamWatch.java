package dev.enlist.tx.internal.watch;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import dev.enlist.tx.internal.source.PoolQueue;
import dev.enlist.tx.internal.state.ScopeOptions;
import dev.enlist.tx.internal.support.Timers;
import dev.enlist.tx.spi.wire.Command;
import java.util.ArrayList;
import java.util.IdentityHashMap;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Finds a pool whose connections are all held by stalled streams outside transactions, whose subscribers may be waiting
 * for that pool. The watch tells one stream to buffer its rows in memory, which frees its connection. It works only for
 * pools of known size.
 */
final class StreamWatch {

    private static final long PERIOD_MILLIS = 300;

    /** A slow subscriber must not be taken for a stuck one. */
    private static final int STALLED_PERIODS = 4;

    private final PoolQueue pool;

    /** For each stream, the periods for which it has not moved. */
    @GuardedBy("this")
    private final IdentityHashMap<Command, Integer> streams = new IdentityHashMap<>();

    @GuardedBy("this")
    private boolean checkDue;

    private StreamWatch(PoolQueue pool) {
        this.pool = pool;
    }

    static void streaming(@Nullable PoolQueue pool, Command command, boolean started) {
        if (pool != null && pool.knowsSize()) {
            pool.state().part(StreamWatch.class, () -> new StreamWatch(pool)).note(command, started);
        }
    }

    private synchronized void note(Command command, boolean started) {
        if (started) {
            streams.put(command, 0);
            scheduleCheck();
        } else {
            streams.remove(command);
        }
    }

    @GuardedBy("this")
    private void scheduleCheck() {
        if (!checkDue && !streams.isEmpty()) {
            checkDue = true;
            Timers.after(PERIOD_MILLIS, this::check);
        }
    }

    private void check() {
        List<Command> stalled = new ArrayList<>();
        synchronized (this) {
            streams.replaceAll((command, periods) -> command.isStalled() ? periods + 1 : 0);
            streams.forEach((command, periods) -> {
                if (periods >= STALLED_PERIODS) {
                    stalled.add(command);
                }
            });
            checkDue = false;
            scheduleCheck();
        }
        if (!stalled.isEmpty()
                && StarvationWatch.stuckIn(pool) + stalled.size() >= pool.capacity()
                && pool.hasWaiters()) {
            stalled.get(0).bufferRemainingRows(ScopeOptions.DEFAULT_MAX_HELD_ITEMS);
        }
    }
}
