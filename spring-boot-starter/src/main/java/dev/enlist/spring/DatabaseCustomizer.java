package dev.enlist.spring;

import dev.enlist.sql.Database;

/**
 * A bean that adds to the auto-configured {@link Database}, as with converters. Such beans are applied in their order,
 * after the properties, the listeners and the JSON codec. The application's own {@code Database} bean is left alone.
 */
@FunctionalInterface
public interface DatabaseCustomizer {

    /** Returns the database to use. It is immutable, so return what its last option gave. */
    Database customize(Database database);
}
