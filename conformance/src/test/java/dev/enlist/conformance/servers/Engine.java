package dev.enlist.conformance.servers;

import java.util.UUID;

/** The tested engines other than PostgreSQL, and the little SQL that they do not share. */
enum Engine {
    MARIADB,
    H2;

    String newDatabase() {
        return this == H2
                ? "r2dbc:h2:mem:///" + UUID.randomUUID() + "?options=DB_CLOSE_DELAY=-1;LOCK_TIMEOUT=50000"
                : MariaDbServer.shared().newDatabase();
    }

    String numbers(long last) {
        return this == H2 ? "select x from system_range(1, " + last + ")" : "select seq from seq_1_to_" + last;
    }

    /** A query that outlasts any test. */
    String endless() {
        return this == H2 ? "select max(x + x) from system_range(1, 1000000000000)" : "select sleep(1000)";
    }

    String countEndless() {
        return this == H2
                ? "select count(*) from information_schema.sessions where executing_statement like 'select max(%'"
                : "select count(*) from information_schema.processlist where db = database()"
                        + " and info like 'select sleep%'";
    }

    String sessionId() {
        return this == H2 ? "select session_id()" : "select connection_id()";
    }

    String lockTimeout() {
        return this == H2
                ? "select lock_timeout()"
                : "select concat(@@innodb_lock_wait_timeout, ' ', @@lock_wait_timeout)";
    }
}
