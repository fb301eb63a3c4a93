/**
 * Tools for testing code that uses R2DBC against a real PostgreSQL. Start with {@link
 * dev.enlist.test.PostgresExtension} under JUnit, and with {@link dev.enlist.test.PostgresServer} elsewhere.
 */
@NullMarked
package dev.enlist.test;

import org.jspecify.annotations.NullMarked;
