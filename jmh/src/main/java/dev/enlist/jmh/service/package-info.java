/** One small web service, written once for each stack that a team might choose. */
@NullMarked
package dev.enlist.jmh.service;

import org.jspecify.annotations.NullMarked;
