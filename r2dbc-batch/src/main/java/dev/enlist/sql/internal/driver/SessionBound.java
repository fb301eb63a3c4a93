package dev.enlist.sql.internal.driver;

import reactor.core.publisher.Mono;

/** A command whose data was made before its connection was known, and may have to be made again for it. */
public interface SessionBound {

    boolean needsZone();

    /** Whether {@link #fitTo} would ask the server for the types of columns. */
    boolean needsTypes(DriverSession session);

    boolean fits(DriverSession session);

    /** Makes it fit. It does not fail: data that cannot be made fails when it is fetched. */
    Mono<Void> fitTo(DriverSession session);
}
