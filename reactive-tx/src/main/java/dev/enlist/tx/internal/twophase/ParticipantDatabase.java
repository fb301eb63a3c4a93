package dev.enlist.tx.internal.twophase;

import dev.enlist.tx.internal.source.Source;
import io.r2dbc.spi.ConnectionFactory;

/**
 * One of a coordinator's databases.
 *
 * @param direct the same database, beneath its pool
 */
public record ParticipantDatabase(String name, Source source, Source direct) {

    /** A SQL expression that tells databases apart, and stays the same on a physical replica. */
    static final String FINGERPRINT = "concat((select system_identifier from pg_control_system()), '/',"
            + " (select oid from pg_database where datname = current_database()))";

    public static ParticipantDatabase of(String name, ConnectionFactory factory) {
        Gid.checked(name, "participant", Gid.MAX_PARTICIPANT);
        Source source = Source.of(factory);
        if (!source.isPostgres()) {
            throw new IllegalArgumentException("The participant \"" + name + "\" is "
                    + factory.getMetadata().getName() + ", and two-phase commit needs PostgreSQL. Leave it out, and"
                    + " run its work in requiresNew() or afterCommit.");
        }
        return new ParticipantDatabase(name, source, source.beneathPool());
    }

    /**
     * The participant's label in a decision row. It includes the fingerprint, as another application instance could use
     * the same name for a different database.
     */
    String label(String fingerprint) {
        return name + "@" + fingerprint;
    }
}
