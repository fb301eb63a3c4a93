package dev.enlist.tx.internal.report;

import dev.enlist.tx.internal.connection.Holders;
import dev.enlist.tx.internal.connection.Usage;
import dev.enlist.tx.internal.failure.Notes;
import dev.enlist.tx.internal.source.Source;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/** A PostgreSQL server's sessions at one moment. Their queries are not read, as those can hold others' data. */
final class ServerSessions {

    /** Without {@code pg_read_all_stats}, the server shows only the id and the application of another role's session. */
    static final String QUERY = """
            select pid::text, application_name, state, wait_event_type, wait_event,
                   (extract(epoch from clock_timestamp() - xact_start) * 1000)::bigint::text,
                   case when wait_event_type = 'Lock' then (pg_catalog.pg_blocking_pids(pid))[1]::text end
            from pg_catalog.pg_stat_activity""";

    /** The process id that {@code pg_blocking_pids} gives for a prepared transaction. */
    private static final String PREPARED = "0";

    private record Session(
            String pid,
            String application,
            String state,
            String waitType,
            String waitEvent,
            String age,
            String blocker) {}

    private final Map<String, Session> byPid = new HashMap<>();

    ServerSessions(List<List<String>> rows) {
        for (List<String> row : rows) {
            byPid.put(
                    row.get(0),
                    new Session(row.get(0), row.get(1), row.get(2), row.get(3), row.get(4), row.get(5), row.get(6)));
        }
    }

    /** What the lease's statement is waiting for. Null if the server does not know its process, as behind a pooler. */
    @Nullable
    String explain(Usage usage) {
        Session own = byPid.get(Integer.toString(usage.lease.processId()));
        if (own == null || own.state.isEmpty() || own.state.equals("disabled")) {
            return null;
        } else if (own.waitType.equals("Lock")) {
            return "The statement is waiting for " + lock(own.waitEvent) + holder(own, usage) + ".";
        } else if (own.waitEvent.equals("SyncRep")) {
            return "The server is waiting for a synchronous standby to confirm the commit.";
        } else if (own.state.startsWith("idle") || own.waitType.equals("Client")) {
            return "The server is waiting for this application, so look at the network and at its event loops.";
        }
        return "The server is working on the statement, and no other session is in its way.";
    }

    private static String lock(String waitEvent) {
        return switch (waitEvent) {
            case "transactionid", "tuple", "spectoken" -> "a lock on a row";
            case "relation" -> "a lock on a table";
            case "advisory" -> "an advisory lock";
            default -> "a lock (" + waitEvent + ")";
        };
    }

    /** Follows the waiters to the first session that is not itself waiting for a lock. */
    private String holder(Session waiter, Usage usage) {
        Set<String> passed = new HashSet<>(Set.of(waiter.pid));
        String pid = waiter.blocker;
        Session holder = byPid.get(pid);
        while (holder != null && !holder.blocker.isEmpty() && passed.add(pid)) {
            pid = holder.blocker;
            holder = byPid.get(pid);
        }
        if (pid.isEmpty()) {
            return "";
        }
        String who =
                pid.equals(PREPARED) ? "a prepared transaction" : "server process " + pid + about(pid, holder, usage);
        return passed.size() == 1
                ? ", held by " + who
                : ". It is behind " + Notes.count(passed.size() - 1L, "other waiting session") + ", held up by " + who;
    }

    private static String about(String pid, @Nullable Session session, Usage waiter) {
        Source server = Objects.requireNonNull(waiter.lease.server());
        List<Usage> ours = Holders.those(usage -> {
            Source other = usage.lease.server();
            return !usage.lease.isInSession()
                    && other != null
                    && other.isSameAs(server)
                    && pid.equals(Integer.toString(usage.lease.processId()));
        });
        if (!ours.isEmpty()) {
            return " of this application: " + Holders.lines(ours).get(0);
        } else if (session == null) {
            return "";
        }
        return (session.application.isEmpty() ? "" : " of the application \"" + session.application + '"')
                + (session.state.isEmpty() ? "" : ", which is " + session.state)
                + (session.age.isEmpty()
                        ? ""
                        : " and began its transaction "
                                + Notes.time(TimeUnit.MILLISECONDS.toNanos(Long.parseLong(session.age))) + " ago");
    }
}
