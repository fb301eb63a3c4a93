package dev.enlist.test;

import java.util.ArrayList;
import java.util.List;

/** What the server knows about the sessions and prepared transactions of one test database. */
final class Backends implements AutoCloseable {

    private final PostgresServer server;
    private final String schema;
    private final String ours;
    // Apart from the test's own session: inside a transaction, pg_stat_activity stands still.
    private final Session session;

    Backends(PostgresServer server, String schema) {
        this.server = server;
        this.schema = schema;
        this.ours = " from pg_stat_activity where application_name = '" + schema + "'";
        this.session = server.borrowMonitor();
    }

    Session session() {
        return session;
    }

    boolean isRunning(String fragment) {
        return session.isTrue("select true" + ours + " and state = 'active' and strpos(lower(query), lower("
                + Session.literal(fragment) + ")) > 0");
    }

    boolean isWaitingForLock() {
        return session.isTrue("select true" + ours + " and wait_event_type = 'Lock'");
    }

    /** Returns once they have exited, and so given up their locks. */
    int terminate() {
        List<String> pids = session.list("select pid::text" + ours, String.class);
        if (!pids.isEmpty()) {
            String those = ours + " and pid in (" + String.join(",", pids) + ")";
            session.execute("select pg_terminate_backend(pid)" + those);
            Await.until("terminated sessions to exit", () -> !session.isTrue("select true" + those));
        }
        return pids.size();
    }

    List<String> dirt() {
        List<String> dirt = new ArrayList<>(session.list(
                "select format('session %s has an open transaction (%s); its last statement: %s',"
                        + " pid, state, left(query, 200))" + ours
                        + " and (xact_start is not null or state like 'idle in transaction%')",
                String.class));
        prepared().forEach(id -> dirt.add("prepared transaction '" + id + "' was left on the server"));
        return dirt;
    }

    void rollBackPrepared() {
        prepared().forEach(id -> session.execute("rollback prepared " + Session.literal(id)));
    }

    /** A prepared transaction has no session. Where others use the server too, only its locks say whose it is. */
    private List<String> prepared() {
        String all = "select gid from pg_prepared_xacts p where database = current_database()";
        if (server.isEmbedded() && server.openDatabases().get() == 1) {
            return session.list(all, String.class);
        }
        return session.list(
                all
                        + " and exists (select from pg_locks own"
                        + " join pg_locks held on held.virtualtransaction = own.virtualtransaction and held.pid is null"
                        + " join pg_namespace n on n.nspname = '" + schema + "'"
                        + " where own.pid is null and own.transactionid = p.transaction"
                        + " and (held.relation in (select oid from pg_class where relnamespace = n.oid)"
                        + " or held.classid = 'pg_namespace'::regclass and held.objid = n.oid))",
                String.class);
    }

    @Override
    public void close() {
        server.giveBack(session);
    }
}
