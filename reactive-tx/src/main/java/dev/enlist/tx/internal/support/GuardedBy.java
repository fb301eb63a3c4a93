package dev.enlist.tx.internal.support;

import java.lang.annotation.ElementType;
import java.lang.annotation.Target;

/** The lock that must be held to use a field or to call a method. Error Prone checks any annotation of this name. */
@Target({ElementType.FIELD, ElementType.METHOD})
public @interface GuardedBy {
    String value();
}
