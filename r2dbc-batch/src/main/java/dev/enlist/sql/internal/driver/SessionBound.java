package dev.enlist.sql.internal.driver;

import reactor.core.publisher.Mono;

/** A command whose data was made before its connection was known, and may have to be made again for it. */
public interface SessionBound {

    boolean needsZone();

    /** Whether {@link #fitTo} would ask the server for the types of columns. */
    boolean needsTypes(DriverSession session);

    boolean fits(DriverSession session);

    /**
     * Remakes the data for this session. The Mono never fails: if the data cannot be made, the error is thrown when the
     * data is fetched.
     */
    Mono<Void> fitTo(DriverSession session);
}
