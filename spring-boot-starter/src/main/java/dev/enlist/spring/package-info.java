/** Spring Boot auto-configuration that runs Spring's reactive transactions in Enlist's scopes. */
@NullMarked
package dev.enlist.spring;

import org.jspecify.annotations.NullMarked;
