/** What both paths need of a driver, and all that is private to r2dbc-postgresql. */
@NullMarked
package dev.enlist.sql.internal.driver;

import org.jspecify.annotations.NullMarked;
