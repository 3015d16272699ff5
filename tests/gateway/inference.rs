//! Types that need no annotation.
