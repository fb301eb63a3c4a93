package dev.enlist.tx.internal.watch;

import dev.enlist.tx.internal.source.PoolQueue;
import dev.enlist.tx.internal.state.ScopeOptions;
import dev.enlist.tx.internal.support.Timers;
import dev.enlist.tx.spi.wire.Command;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Finds a pool that is filled by streams outside transactions, whose subscribers wait for it. It has one of them read into
 * memory, which frees its connection. It needs the pool's size, and does nothing without.
 */
final class StreamWatch {

    private static final long PERIOD_MILLIS = 300;

    /** A slow subscriber must not be taken for a stuck one. */
    private static final int STALLED_PERIODS = 4;

    /** It is the lock for this class. */
    private static final IdentityHashMap<Command, Stall> STREAMS = new IdentityHashMap<>();

    private static boolean checkDue;

    private record Stall(PoolQueue pool, int periods) {}

    private StreamWatch() {}

    static void streaming(@Nullable PoolQueue pool, Command command, boolean started) {
        if (pool == null || !pool.knowsSize()) {
            return;
        }
        synchronized (STREAMS) {
            if (started) {
                STREAMS.put(command, new Stall(pool, 0));
                scheduleCheck();
            } else {
                STREAMS.remove(command);
            }
        }
    }

    private static void scheduleCheck() {
        if (!checkDue && !STREAMS.isEmpty()) {
            checkDue = true;
            Timers.after(PERIOD_MILLIS, StreamWatch::check);
        }
    }

    private static void check() {
        Map<PoolQueue, List<Command>> stalled = new HashMap<>();
        synchronized (STREAMS) {
            STREAMS.replaceAll((command, stall) -> new Stall(stall.pool, command.isStalled() ? stall.periods + 1 : 0));
            STREAMS.forEach((command, stall) -> {
                if (stall.periods >= STALLED_PERIODS) {
                    stalled.computeIfAbsent(stall.pool, pool -> new ArrayList<>())
                            .add(command);
                }
            });
            checkDue = false;
            scheduleCheck();
        }
        stalled.forEach((pool, commands) -> {
            if (StarvationWatch.stuckIn(pool) + commands.size() >= pool.capacity() && pool.hasWaiters()) {
                commands.get(0).bufferRemainingRows(ScopeOptions.DEFAULT_MAX_HELD_ITEMS);
            }
        });
    }
}
