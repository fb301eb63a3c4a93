package dev.enlist.sql.internal.infer;

import dev.enlist.sql.internal.codec.CommandTags;
import dev.enlist.sql.internal.driver.DriverSession;
import java.util.Arrays;
import java.util.concurrent.atomic.AtomicInteger;

/**
 * The one event "the schema has changed". The server's command tag raises it, on either path and whoever has sent the
 * statement. It is raised again when the transaction ends, as only then do other sessions see the change, or this one its
 * rollback. It voids the factory's answers about types, and the database's prepared statements.
 */
public final class SchemaChanges {

    /**
     * A count of changes for each database, which all the factories that lead to it share. It goes by the database's name
     * alone, as one server has many addresses. Two databases that share a count only prepare more often than they need.
     */
    private static final AtomicInteger[] VERSIONS = new AtomicInteger[1_024];

    static {
        Arrays.setAll(VERSIONS, index -> new AtomicInteger());
    }

    private SchemaChanges() {}

    public static AtomicInteger versionOf(String database) {
        return VERSIONS[Math.floorMod(database.hashCode(), VERSIONS.length)];
    }

    /** Takes the tag of a statement that has ended in the session. */
    public static void hear(byte[] tag, int start, int end, DriverSession session) {
        if (CommandTags.changesSchema(tag, start, end)) {
            AtomicInteger version = versionOf(session.database);
            version.incrementAndGet();
            session.whenIdle(version, version::incrementAndGet);
            suspect(session);
        } else if (CommandTags.isBlock(tag, start, end)) {
            suspect(session);
        }
    }

    /** Drops only the answers about types, for a statement that may change the schema or has yet to run. */
    static void suspect(DriverSession session) {
        KnownTypes known = KnownTypes.of(session);
        known.clear();
        session.whenIdle(known, known::clear);
    }
}
