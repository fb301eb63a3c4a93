/** A transfer between accounts on two servers, in one transaction. */
@NullMarked
package dev.enlist.examples.twodatabases;

import org.jspecify.annotations.NullMarked;
