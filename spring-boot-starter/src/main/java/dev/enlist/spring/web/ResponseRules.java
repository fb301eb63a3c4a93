package dev.enlist.spring.web;

import java.util.function.Predicate;
import org.springframework.http.HttpStatusCode;

/** How a filter treats the response. */
record ResponseRules(Predicate<HttpStatusCode> rollsBack, int maxBytes, boolean streams) {

    /** The rules when a second filter takes the same request. It is nearer to the handler, so it knows better. */
    ResponseRules refinedBy(ResponseRules inner) {
        return new ResponseRules(inner.rollsBack, inner.maxBytes, streams || inner.streams);
    }
}
