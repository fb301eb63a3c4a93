package dev.enlist.sql.internal.parallel;

import dev.enlist.tx.internal.support.TextQueries;
import io.r2dbc.spi.Connection;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import reactor.core.publisher.Mono;

/** Reads who waits for whom on a PostgreSQL server, and follows the waits that lead from one step to another. */
final class LockWaits {

    /**
     * Lists each lock wait, naming a step by its transaction id and any other party by its session. pg_blocking_pids
     * gives 0 for every prepared transaction, so a prepared holder is found by comparing lock modes instead. The two
     * conditions on {@code w.mode + h.mode} encode PostgreSQL's table of conflicting modes.
     */
    private static final String WAITS = """
            with lock as materialized (
              select concat(virtualtransaction, '@', pid) as owner, pid, granted, locktype, database, relation,
                transactionid::text as xid,
                row(locktype, database, relation, page, tuple, virtualxid, transactionid, classid, objid, objsubid)::text
                  as target,
                array_position(array['AccessShareLock', 'RowShareLock', 'RowExclusiveLock', 'ShareUpdateExclusiveLock',
                  'ShareLock', 'ShareRowExclusiveLock', 'ExclusiveLock', 'AccessExclusiveLock'], mode) as mode
              from pg_locks),
            step as (select owner, xid from lock where granted and mode = 7 and xid = any (string_to_array($1, ','))),
            waiting as materialized (select *, pg_blocking_pids(pid) as blockers from lock where not granted)
            select distinct coalesce(ws.xid, w.owner), coalesce(hs.xid, h.owner),
              (h.pid is null or w.locktype in ('transactionid', 'relation', 'object'))::text,
              case when w.locktype = 'relation' then 'a lock on ' || w.relation::regclass
                when w.locktype = 'transactionid' then 'a row or key'
                else 'a lock (' || w.locktype || ')' end
            from waiting w
            join lock h on h.target = w.target and h.owner <> w.owner
            left join step ws on ws.owner = w.owner
            left join step hs on hs.owner = h.owner
            where h.pid = any (w.blockers)
              or h.pid is null and (w.mode + h.mode >= 9 and (w.mode, h.mode) <> (5, 5)
                or w.mode + h.mode = 8 and w.mode between 3 and 5)
            order by 1, 2""";

    /** One step waits for what another holds, directly or behind other sessions. */
    record Conflict(String waiter, String holder, String what, boolean direct) {
        @Override
        public String toString() {
            return "The step \"" + waiter + "\" waits for " + (direct ? "" : "another session, which waits for ") + what
                    + " that the step \"" + holder + "\" holds.";
        }
    }

    /**
     * One party's wait for a lock that another holds.
     *
     * @param lasting false if the holder is running and may release the lock before its transaction ends, as it may an
     *     advisory lock
     */
    private record Wait(String waiter, String holder, boolean lasting, String what) {}

    private LockWaits() {}

    static Mono<List<Conflict>> read(Connection connection, Map<String, String> keysByXid) {
        return TextQueries.rows(connection, WAITS, String.join(",", keysByXid.keySet()))
                .flatMapIterable(rows -> rows)
                .map(row -> new Wait(row.get(0), row.get(1), Boolean.parseBoolean(row.get(2)), row.get(3)))
                .collect(Collectors.groupingBy(Wait::waiter))
                .map(waits -> conflicts(waits, keysByXid));
    }

    private static List<Conflict> conflicts(Map<String, List<Wait>> waits, Map<String, String> keysByXid) {
        List<Conflict> conflicts = new ArrayList<>();
        keysByXid.forEach((xid, waiter) -> {
            Set<String> reached = new HashSet<>(Set.of(xid));
            Deque<Wait> open = new ArrayDeque<>(waits.getOrDefault(xid, List.of()));
            for (Wait wait = open.poll(); wait != null; wait = open.poll()) {
                String holder = keysByXid.get(wait.holder);
                if (holder == null && reached.add(wait.holder)) {
                    open.addAll(waits.getOrDefault(wait.holder, List.of()));
                } else if (holder != null && wait.lasting && !holder.equals(waiter)) {
                    conflicts.add(new Conflict(waiter, holder, wait.what, wait.waiter.equals(xid)));
                }
            }
        });
        return conflicts;
    }
}
