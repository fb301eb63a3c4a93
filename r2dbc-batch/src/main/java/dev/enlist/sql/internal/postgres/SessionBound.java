package dev.enlist.sql.internal.postgres;

import reactor.core.publisher.Mono;

/** A command whose data was made before its connection was known, and may have to be made again for it. */
public interface SessionBound {

    boolean needsZone();

    /** Whether {@link #fitTo} would ask the server for the types of columns. */
    boolean needsTypes(Session session);

    boolean fits(Session session);

    /** Makes it fit. It does not fail: data that cannot be made fails when it is fetched. */
    Mono<Void> fitTo(Session session);
}
